from app.features import Chore, Feature
from app.jobs.chores import erase_old_jobs, recover_expired_leases, republish
from app.jobs.routes import router
from lotsim import Result

FEATURE = Feature(
    routers=[router],
    chores=[Chore(recover_expired_leases), Chore(republish), Chore(erase_old_jobs)],
    results=[Result],
)
