from app.audit.routes import router
from app.features import Feature

FEATURE = Feature(routers=[router])
