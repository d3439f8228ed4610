"""Sorting the scans that share an id into people, each of whom has a `person_number`."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.core.database import wait_for_turn
from app.core.service import Service
from app.jobs.models import Job
from app.patients.identity import StatedPerson, difference
from app.patients.lookup import of_same_id
from app.patients.names import likeness

People = Mapping[int, Collection[StatedPerson]]
"""By person number, what that person's scans say."""


@dataclass(frozen=True)
class PatientHooks:
    on_change: Sequence[Callable[[Session, Job], None]] = ()
    """Run in the transaction that changes whose a scan is, after its job has ended."""


def place_with_person(session: Session, job: Job) -> None:
    """For a scan whose row the caller has locked."""
    if not job.subject_id:
        return
    people = other_scans_by_person(session, job)
    job.person_number = number_for(StatedPerson.of(job), people) or unused_number(job, people)


def other_scans_by_person(session: Session, job: Job) -> People:
    """Until the transaction ends, no other scan with this id is placed."""
    wait_for_turn(session, job.subject_id)
    stated = select(Job.person_number, Job.patient_name, Job.patient_birth_date, Job.patient_sex)
    people = defaultdict(list)
    for number, name, born, sex in session.execute(
        stated.where(of_same_id(job), Job.id != job.id).distinct()
    ):
        people[number].append(StatedPerson(job.subject_id, job.subject_issuer, name, born, sex))
    return people


def number_for(person: StatedPerson, people: People) -> int | None:
    """None for someone new, and for a scan that could be of either of two people."""
    fits = {number: _fit(person, known) for number, known in people.items()}
    best = max(fits.values(), default=-1)
    if best < 0:
        return None
    likeliest = [number for number, fit in fits.items() if fit == best]
    if len(likeliest) == 1 and (best > 0 or len(people) == 1):
        return likeliest[0]
    return max((number for number in likeliest if set(people[number]) == {person}), default=None)


def unused_number(job: Job, people: People) -> int:
    return job.person_number if job.person_number not in people else max(people) + 1


def announce_change(service: Service, session: Session, job: Job) -> None:
    for hooks in service.hooks(PatientHooks):
        for hook in hooks.on_change:
            hook(session, job)


def _fit(person: StatedPerson, known: Collection[StatedPerson]) -> int:
    """2: the birth date agrees. 1: the name agrees. 0: nothing is known. -1: someone else."""
    possible = [other for other in known if not difference(person, other)]
    # One scan is enough here, since a reviewer may have joined scans that disagree.
    born = person.known_birth_date
    if born and any(other.known_birth_date == born for other in possible):
        return 2
    if len(possible) < len(known):
        return -1
    return int(any(likeness(person.name, other.name) in ("equal", "alike") for other in known))
