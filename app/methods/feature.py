from app.features import Feature
from app.methods.jobs import check_submission, fetch_model
from app.methods.routes import router

FEATURE = Feature(routers=[router], on_submit=[check_submission], before_analysis=[fetch_model])
