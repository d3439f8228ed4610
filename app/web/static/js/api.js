// Calls to the public API. URLs are relative, so that a proxy may serve lotsim under any path.

export class ApiError extends Error {
  /** From a problem document, or from whatever a proxy sent in its place. */
  constructor(status, text) {
    let problem = {};
    try {
      problem = JSON.parse(text) ?? {};
    } catch {
      // Not from lotsim: the status is all there is to tell.
    }
    const unreachable = "The service cannot be reached. Check the network, then try again.";
    super(problem.detail ?? (status ? `The server answered with status ${status}.` : unreachable));
    this.status = status;
    this.code = problem.code;
  }
}

/** Filled in by `session.js`. */
export const credentials = { csrfToken: "", renew: null };

export const localUrl = (path) => path.replace(/^\//, "");

export function withQuery(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value);
  return localUrl(given.length ? `${path}?${new URLSearchParams(given)}` : path);
}

/** One try, whether or not anyone is signed in. */
export async function send(method, path, { json, query, headers, ...rest } = {}) {
  const options = {
    method,
    headers: { "X-CSRF-Token": credentials.csrfToken, ...headers },
    ...rest,
  };
  if (json) {
    options.body = JSON.stringify(json);
    options.headers["Content-Type"] = "application/json";
  }
  const response = await fetch(withQuery(path, query), options).catch((error) => {
    throw error.name === "AbortError" ? error : new ApiError(0, "");
  });
  if (!response.ok) throw new ApiError(response.status, await response.text());
  return response;
}

/** If the session has ended, ask for the key and try again, so that no work is lost. */
async function signedIn(attempt) {
  try {
    return await attempt();
  } catch (error) {
    if (error.status !== 401 && error.code !== "csrf_failed") throw error;
    await credentials.renew();
    return attempt();
  }
}

export const request = (method, path, options) => signedIn(() => send(method, path, options));

export const get = async (path, options) => (await request("GET", path, options)).json();

export const post = async (path, options) => (await request("POST", path, options)).json();

/** `fetch` cannot tell how much of a body has gone. */
export function upload(path, form, { headers, signal, onProgress }) {
  const attempt = (resolve, reject) => {
    const call = new XMLHttpRequest();
    call.open("POST", localUrl(path));
    const all = { "X-CSRF-Token": credentials.csrfToken, ...headers };
    for (const [name, value] of Object.entries(all)) call.setRequestHeader(name, value);
    call.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    call.onloadend = () => {
      if (call.status === 202) resolve(JSON.parse(call.responseText));
      else reject(signal.aborted ? signal.reason : new ApiError(call.status, call.responseText));
    };
    signal.addEventListener("abort", () => call.abort());
    call.send(form);
  };
  return signedIn(() => new Promise(attempt));
}
