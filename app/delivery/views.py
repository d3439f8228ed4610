"""A delivery as the API shows it."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.delivery.models import Delivery

DeliveryStatus = Literal["pending", "delivered", "failed", "withdrawn"]


class DeliveryView(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str
    job_id: str
    destination: str
    item: Literal["segmentation", "measurements", "overlay", "report", "event"]
    comparison_id: str | None = Field(description="The comparison that the report includes.")
    status: DeliveryStatus = Field(description="Withdrawn: superseded, rejected or corrected.")
    queued_at: datetime
    attempts: int
    next_attempt_at: datetime | None
    delivered_at: datetime | None
    last_error: str | None


def deliveries_of(session: Session, job_id: str) -> list[DeliveryView]:
    query = select(Delivery).filter_by(job_id=job_id).order_by(Delivery.destination, Delivery.item)
    return [DeliveryView.model_validate(row) for row in session.scalars(query)]
