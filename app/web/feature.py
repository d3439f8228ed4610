from app.features import Feature
from app.web import page_routes, search_routes, session_routes

FEATURE = Feature(routers=[session_routes.router, search_routes.router, page_routes.router])
