from app.features import Chore, Feature
from app.reviews import preview_routes, routes
from app.reviews.memory import forget_idle_images

FEATURE = Feature(
    routers=[routes.router, preview_routes.router], chores=[Chore(forget_idle_images, every_s=60)]
)
