from app.cohort import cohort_routes, export_routes, rating_routes
from app.cohort.cutoffs import cutoffs_argument
from app.cohort.runs import forget_run, register_run
from app.features import Feature

FEATURE = Feature(
    routers=[rating_routes.router, cohort_routes.router, export_routes.router],
    before_analysis=[cutoffs_argument],
    on_job_end=[register_run],
    on_job_erase=[forget_run],
)
