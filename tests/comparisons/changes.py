class Change:
    """Stands in for the compute process, where a test is about what surrounds a comparison."""

    def __init__(self, report=None):
        self._report = report

    def run(self, _computation, folder, _progress, _check):
        (folder / "change.nii.gz").write_bytes(b"a map")
        if self._report:
            self._report.save_as(folder / "report.dcm")
        return {"new_lesion_count": 2, "volume_change_ml": 1.5, "warnings": []}
