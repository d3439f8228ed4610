"""Which workers are alive."""

from datetime import datetime, timedelta

from sqlalchemy import delete, func, or_, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from app.database import Base, now
from app.service import Service


class WorkerPresence(Base):
    __tablename__ = "workers"

    name: Mapped[str] = mapped_column(primary_key=True)
    expires_at: Mapped[datetime]


def announce(service: Service, name: str) -> None:
    expires_at = now() + timedelta(seconds=service.settings.lease_s)
    with service.database.write() as session:
        session.merge(WorkerPresence(name=name, expires_at=expires_at))


def withdraw(service: Service, name: str) -> None:
    gone = or_(WorkerPresence.name == name, WorkerPresence.expires_at < now())
    with service.database.write() as session:
        session.execute(delete(WorkerPresence).where(gone))


def live_workers(session: Session) -> int:
    return session.scalar(select(func.count()).where(WorkerPresence.expires_at > now())) or 0
