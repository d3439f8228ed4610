from app.features import Chore, Feature
from app.pacs import fetching, stow
from app.pacs.followups import compare_with_neighbours
from app.pacs.gathering import gather_quiet_studies
from app.pacs.reception import forget_study
from app.pacs.succession import supersede_lesser

FEATURE = Feature(
    routers=[stow.router, fetching.router],
    chores=[Chore(gather_quiet_studies, every_s=0.5)],
    before_analysis=[fetching.fetch_input],
    on_job_end=[supersede_lesser, compare_with_neighbours],
    on_job_erase=[forget_study],
)
