"""From the config to the settings of the steps that run models, checked before any job starts."""

from typing import Any

from adaptive_misc.pipeline.config import Config
from adaptive_misc.pipeline.subjects import load_subject, load_variables

BACKENDS = {"embedded": "embedded nozzle", "multif": "MULTI-F"}
METHODS = ("single", "amisc", "mlc")

type Settings = dict[str, Any]


class Plan:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.backend = BACKENDS[config.nozzle.backend]
        self._check_nozzle()
        self._studies = {name: self._study_subject(name) for name in config.studies}

    def advection(self) -> Settings:
        settings = self.config.advection_diffusion
        arguments = settings.model_dump(include={"variant", "solver", "assembler"}) | dict(settings.constants)
        model = "adaptive_misc.models.advection_diffusion.model:AdvectionDiffusion"
        return {"subject": {"model": model, "arguments": arguments}}

    def advection_build(self, method: str, finest: int) -> Settings:
        settings = self.config.advection_diffusion
        hierarchy = list(range(settings.coarsest, finest + 1))
        levels = {"single": [[finest]] * 3, "amisc": [hierarchy] * 3, "mlc": [hierarchy]}[method]
        work = getattr(settings.max_work, method)[settings.finest.index(finest)]
        options = {"indicator": "moments", "kappa": settings.kappa, "max_work": work}
        return self.advection() | {"levels": levels, "diagonal": 3 * (method == "mlc"), "options": options}

    def flow_files(self) -> list[str]:
        """The flow solutions that the backend in use needs."""
        levels = self.config.nozzle.finest[0] + 1 if self.config.nozzle.backend == "embedded" else 0
        return [f"{self.config.results}/runs/nozzle/flow-{level}.npz" for level in range(levels)]

    def nozzle_files(self) -> list[str]:
        nozzle = self.config.nozzle
        return [nozzle.variables, *([nozzle.geometry] if nozzle.backend == "embedded" else []), *self.flow_files()]

    def nozzle_threads(self, workers: int | None = None) -> int:
        multif = self.config.nozzle.multif
        is_local = self.config.nozzle.backend == "multif" and not multif.dask
        return (workers or multif.workers) * multif.cores if is_local else 1

    def nozzle(self, job: str | None = None) -> Settings:
        """The backend in use. A `job` of MULTI-F keeps its runs in a store of that name."""
        nozzle = self.config.nozzle
        if nozzle.backend == "embedded":
            arguments = {"geometry": nozzle.geometry, "variables": nozzle.variables, "flows": self.flow_files()}
            return {"subject": {"model": "adaptive_misc.models.nozzle.embedded:Nozzle", "arguments": arguments}}
        arguments = nozzle.multif.model_dump(include={"root", "python", "cores", "timeout", "structural_levels"})
        arguments |= {"variables": nozzle.variables, "workdir": f"{self.config.stores}/multif-runs"}
        subject = {"model": "adaptive_misc.models.nozzle.multif:MultiF", "arguments": arguments}
        if job is None:
            return {"subject": subject}
        running = self._running(f"multif.{job}", nozzle.multif) | {"threads_per_run": nozzle.multif.cores}
        return {"subject": subject | {"fingerprint": self._multif_fingerprint}, "running": running}

    def nozzle_build(self, method: str) -> Settings:
        nozzle = self.config.nozzle
        levels = [list(range(0 if method == "amisc" else top, top + 1)) for top in nozzle.finest]
        options = {"indicator": "moments", "kappa": nozzle.kappa, "max_work": nozzle.max_work}
        return self.nozzle(method) | {"levels": levels, "options": options}

    def beyond_advection(self, open_ended: bool) -> Settings:
        settings = self.config.advection_diffusion
        build = self.advection_build("amisc", settings.finest[-1])
        build["options"] = {"max_work": self.config.beyond.advection_diffusion_work}
        return build | ({"levels": [settings.coarsest] * 3} if open_ended else {})

    def beyond_nozzle(self) -> Settings:
        options = {"max_work": self.config.beyond.nozzle_work}
        return self.nozzle_build("amisc") | self.nozzle("beyond") | {"options": options}

    def _check_nozzle(self) -> None:
        from adaptive_misc.models.nozzle.geometry import load_geometry
        from adaptive_misc.models.nozzle.inputs import Inputs

        nozzle = self.config.nozzle
        load_geometry(nozzle.geometry)
        if nozzle.backend == "multif":
            model = load_subject(self.nozzle()["subject"]).model
            model.check()
            self._multif_fingerprint = model.fingerprint
            return
        names = load_variables(nozzle.variables)
        if missing := [name for name in Inputs._fields if name not in names]:
            raise ValueError(f"{nozzle.variables}: the nozzle also needs the variables {', '.join(missing)}")

    def _running(self, store: str, settings: Any) -> Settings:
        return {"store": f"{self.config.stores}/{store}.sqlite", "retries": settings.retries, "dask": settings.dask}

    def _study_subject(self, name: str) -> tuple[Settings, str | None]:
        study = self.config.studies[name]
        try:
            subject = study.subject(list(load_variables(study.variables)), f"{self.config.stores}/{name}.runs")
            # In the params, so that a changed model reruns its study.
            subject["fingerprint"] = load_subject(subject).model.fingerprint
        except Exception as error:  # loading a Python model runs the user's code
            raise ValueError(f"studies.{name}: {error}") from None
        return subject, study.model.version and f"{subject['fingerprint']} {study.model.version}"

    def study(self, name: str, store_suffix: str = "") -> Settings:
        study, (subject, model_id) = self.config.studies[name], self._studies[name]
        running = self._running(name + store_suffix, study) | {"on_failure": study.on_failure, "model_id": model_id}
        return {"subject": subject, "running": running}

    def study_build(self, name: str) -> Settings:
        study = self.config.studies[name]
        options = dict(study.budget) | study.model_dump(include={"indicator", "kappa", "batch"})
        return self.study(name) | {"levels": list(study.levels.values()), "options": options}

    def study_validation(self, name: str) -> Settings:
        study = self.config.studies[name]
        finest = [values[-1] for values in study.levels.values()]
        return self.study(name, ".validation") | {"alphas": [finest]} | dict(study.validation or {})

    def study_files(self, name: str) -> list[str]:
        variables = self.config.studies[name].variables
        return [variables] if isinstance(variables, str) else []
