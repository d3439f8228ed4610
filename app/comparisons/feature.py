from app.comparisons.lifecycle import erase_comparisons
from app.comparisons.routes import router
from app.features import Feature
from lotsim.change.result import ChangeResult

FEATURE = Feature(routers=[router], on_job_erase=[erase_comparisons], results=[ChangeResult])
