"""replenish.toml, read and checked."""

from __future__ import annotations

import tomllib
from pathlib import Path

from pydantic import Field, ValidationError

from pipeline.errors import InputError
from pipeline.periods import Period, Weekday
from pipeline.schema.settings.budget import Budget
from pipeline.schema.settings.calendar import Calendar, Signals
from pipeline.schema.settings.engine import Engine, Scheduler
from pipeline.schema.settings.learn import Learn
from pipeline.schema.settings.network import Network
from pipeline.schema.settings.perishables import Perishables
from pipeline.schema.settings.planning import Classes, Demand, Policy
from pipeline.schema.settings.publish import Publish
from pipeline.schema.settings.purchase_plan import PurchasePlan
from pipeline.schema.settings.report import Report
from pipeline.schema.settings.retention import Retention
from pipeline.schema.settings.section import Section
from pipeline.schema.settings.sources import Sources
from pipeline.schema.settings.substitution import Substitution
from pipeline.schema.settings.surges import Surges
from pipeline.schema.settings.validation import Validation
from pipeline.schema.settings_file import FILE_NAME, read_toml


class Settings(Section):
    period: Period = Field("day", description="The unit of time. Finer rows are summed into it.")
    week_starts: Weekday = Field("monday", description="The first day of a week.")
    scheduler: Scheduler = Field(
        None, description="A Dask scheduler, as `tcp://host:8786`, whose workers take the shards."
    )
    sources: Sources
    demand: Demand = Demand.model_validate({})
    calendar: Calendar = Calendar.model_validate({})
    signals: Signals = Signals.model_validate({})
    classes: Classes = Classes.model_validate({})
    policy: Policy = Policy.model_validate({})
    budget: Budget = Budget.model_validate({})
    perishables: Perishables = Perishables.model_validate({})
    substitution: Substitution = Substitution.model_validate({})
    network: Network = Network.model_validate({})
    surges: Surges = Surges.model_validate({})
    learn: Learn = Learn.model_validate({})
    purchase_plan: PurchasePlan = PurchasePlan.model_validate({})
    report: Report = Report.model_validate({})
    validation: Validation = Validation.model_validate({})
    retention: Retention = Retention.model_validate({})
    publish: Publish = Publish.model_validate({})
    engine: Engine = Engine.model_validate({})


def load_settings(project: Path) -> Settings:
    path = project / FILE_NAME
    try:
        return Settings.model_validate(read_toml(path))
    except FileNotFoundError:
        raise InputError(f"There is no {path}. Pass --project, or try `replenish demo`.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not valid TOML: it is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    except ValidationError as error:
        problems = [f"  {'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors()]
        raise InputError("\n".join([f"{path} has settings to correct:", *problems])) from None
