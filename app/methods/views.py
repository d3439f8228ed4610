from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from lotsim.methods.model_card import ModelCard
from lotsim.options import MethodName


class ModelView(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    name: str = Field(description="What a job gives as `model`.")
    sha256: str = Field(description="As in a result's `provenance.model_sha256`.")
    size_bytes: int
    installed_at: datetime
    card: ModelCard


class ModelList(BaseModel):
    items: list[ModelView]


class MethodView(BaseModel):
    name: MethodName
    summary: str
    source: str | None = Field(description="The paper that it follows.")
    default: bool
    model: Literal["none", "optional", "required"] = Field(
        description="With `thresholding=locate`, every method requires one."
    )
    learns_from: Literal["masks", "scans"] | None = Field(description="What training needs.")
    optional_inputs: list[str] = Field(
        description="Images besides the FLAIR that it can use. A model's card says which it needs."
    )
    options: list[str] = Field(description="Those that it takes besides the common ones.")
    models: list[str] = Field(description="This project's installed models for it.")
    ready: bool = Field(description="Whether a job can use it now.")


class MethodList(BaseModel):
    items: list[MethodView]
