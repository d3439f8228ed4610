"""A program that decodes the JPEG family: pickled datasets in, NumPy arrays out.

The decoders are C libraries that may abort on damaged data, or complain on stderr and return
noise, so they get a process of their own. It is run by path and imports nothing of lotsim.
"""

import pickle
import sys
import warnings

import numpy as np
from pydicom.pixels.utils import pixel_array
from pydicom.uid import (
    JPEG2000TransferSyntaxes,
    JPEGExtended12Bit,
    JPEGLossless,
    JPEGLSTransferSyntaxes,
)

_PLUGINS = dict.fromkeys(JPEG2000TransferSyntaxes, "pylibjpeg")
_PLUGINS |= dict.fromkeys(JPEGLSTransferSyntaxes, "pyjpegls")


def _cap_memory(max_bytes: int) -> None:
    """A code stream states its own size, which need not be that of the header we checked."""
    if sys.platform == "linux":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if soft == resource.RLIM_INFINITY or max_bytes < soft:
            resource.setrlimit(resource.RLIMIT_DATA, (max_bytes, hard))


def main() -> None:
    warnings.simplefilter("ignore")
    _cap_memory(int(sys.argv[1]))
    with open(sys.argv[2], "wb") as output:  # noqa: PTH123
        for dataset in pickle.load(sys.stdin.buffer):
            # pydicom keeps 12-bit JPEG from GDCM, which takes the process from the code stream.
            if dataset.file_meta.TransferSyntaxUID == JPEGExtended12Bit and dataset.BitsStored > 8:
                dataset.file_meta.TransferSyntaxUID = JPEGLossless
            plugin = _PLUGINS.get(dataset.file_meta.TransferSyntaxUID, "")
            np.save(output, pixel_array(dataset, decoding_plugin=plugin))


if __name__ == "__main__":
    main()
