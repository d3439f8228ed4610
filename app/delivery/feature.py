from app.delivery.chores import give_up_on_forgotten, start_senders
from app.delivery.outbox import queue_deliveries, release_reports
from app.delivery.routes import router
from app.features import Chore, Feature

FEATURE = Feature(
    routers=[router],
    chores=[Chore(start_senders, every_s=0.5), Chore(give_up_on_forgotten, every_s=3600)],
    on_job_end=[queue_deliveries],
    on_job_erase=[release_reports],
)
