"""Times the kernel on every backend, then the whole job: `python -m benchmarks`."""

from benchmarks import job, kernel

kernel.main()
print()
job.main()
