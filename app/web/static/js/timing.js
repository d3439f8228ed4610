// Pacing requests.

export function pause(milliseconds, signal) {
  return new Promise((resolve, reject) => {
    setTimeout(() => (signal.aborted ? reject(signal.reason) : resolve()), milliseconds);
  });
}

/**
 * Run `task` when asked, but one at a time: however often it is asked meanwhile, it runs once
 * more. So a dragged slider never queues requests, and replies cannot arrive out of order.
 */
export function coalesced(task) {
  let running = null;
  let wanted = false;
  async function drain() {
    try {
      while (wanted) {
        wanted = false;
        await task();
      }
    } finally {
      running = null;
    }
  }
  return () => {
    wanted = true;
    running ??= drain();
    return running;
  };
}
