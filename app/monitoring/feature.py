from app.features import Feature
from app.monitoring.metrics import tally_outcome
from app.monitoring.routes import router

FEATURE = Feature(routers=[router], on_job_end=[tally_outcome])
