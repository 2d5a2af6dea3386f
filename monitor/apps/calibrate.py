"""`workload calibrate`: the session, and then the monitor on the same address."""

import asyncio
import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from calibration.experiment.aid import load_plan
from calibration.experiment.multitask.scenario import load_scenario
from calibration.session.check import Check, open_check
from calibration.session.protocols import load_protocol
from calibration.session.store import Labels, Session, default_folder, open_session
from models.errors import WorkloadError
from models.files import write_atomically
from monitor import lsl
from monitor.apps.run import make_service, run_monitor
from monitor.outputs.terminal import say
from monitor.printing import print_warnings
from monitor.settings import Settings
from monitor.sources import choose, make_source
from monitor.tasks.calibration.guided_session import GuidedSession
from monitor.web.address import Address
from monitor.web.browser import open_if_screen
from monitor.web.guard import Access
from monitor.web.site import start_site
from monitor.web.tasks.calibration import CalibrationPages

_LAST_VIEW_SECONDS = 0.5  # for the page to hear that the dashboard follows


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The command's own flags."""

    out: Path
    protocol: str | None
    levels: str | None
    person: str | None
    sessions: Path | None
    add: bool
    restart: bool
    labels: Labels
    markers: str | None
    check: bool = False

    @property
    def folder(self) -> Path:
        """Where the person's sessions are kept."""
        return self.sessions or default_folder(self.out)


@dataclass
class OneSession:
    """What the calibration's page needs of a command that runs one real session."""

    only: GuidedSession
    is_demo: bool = False

    def guided(self) -> GuidedSession:
        return self.only

    def discard(self) -> None:
        """A real session is never discarded from the page."""


def calibrate(settings: Settings, plan: Plan) -> None:
    """Run a calibration or a check, and then the monitor if the person asks for it."""
    if settings.source is None:
        raise WorkloadError(
            "Give --source, such as lsl or sim:epoc. `workload devices` lists them."
        )
    lsl.set_scope(settings.lsl_scope)
    session = planned_session(replace(plan, person=plan.person or settings.person))
    options = settings.source_options()
    spec = choose(settings.source, options)
    markers = plan.markers and plan.markers.removeprefix("lsl:")
    guided = GuidedSession(
        session,
        make_source(spec, options),
        plan.out,
        markers=markers,
        labels=plan.labels,
        tell=_tell,
    )
    with ExitStack() as started, ExitStack() as reserved:
        _prepare_monitor(settings, reserved)
        site = start_site(settings, CalibrationPages(OneSession(guided)).routes(home=True))
        started.callback(site.close)
        info = guided.start()
        started.callback(guided.close)
        _tell(f"Source      {info.name}, {len(info.ch_names)} channels at {info.sfreq:g} Hz")
        _introduce(session, site.address.url)
        open_if_screen(site.address.url)
        guided.wait()
        time.sleep(_LAST_VIEW_SECONDS)
        guided.close()
        reserved.close()
        monitoring = replace(
            settings,
            source=spec,
            model=plan.out,
            models=None,
            no_model=False,
            person=session.record.person,
            markers=markers or settings.markers,
            http=str(site.address),
            controls=settings.controls is not False,
        )
        with site.handed_over():
            run_monitor(make_service(monitoring))
    # The monitor's last line speaks only for itself, and may say that nothing was saved.
    _tell(f"The model is {plan.out}, and the session's EEG is kept in {plan.folder}.")


def _prepare_monitor(settings: Settings, reserved: ExitStack) -> None:
    """Refuse now what the monitor would refuse after ten minutes' work, and keep its port free."""
    scenario = load_scenario(settings.task) if settings.task else None
    aids = scenario.aid_rules if scenario else ()
    load_plan(settings.aid, aids + settings.aid_for, scenario=scenario)
    Access(Address("127.0.0.1", 0), None, state_origins=settings.state_origin)
    if settings.record:
        check_writable(settings.record)
    if settings.mqtt == "embedded" and settings.broker_port:
        from monitor.mqtt.embedded import EmbeddedBroker

        reserved.callback(EmbeddedBroker(settings.broker_port).close)
    elif settings.mqtt not in ("embedded", "off"):
        # Windows' default loop cannot run the MQTT client.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(_try_broker(settings))


async def _try_broker(settings: Settings) -> None:
    import aiomqtt

    from monitor.mqtt.client import connect, explain, is_refusal

    broker = settings.broker()
    try:
        async with connect(broker):
            pass
    except aiomqtt.MqttError as error:
        if is_refusal(error):
            raise WorkloadError(explain(error, broker)) from None
        print_warnings([f"{explain(error, broker)} The monitor will wait for it."])


def planned_session(plan: Plan) -> Session:
    """The session or check that the flags ask for. Raises WorkloadError."""
    name = plan.protocol or ("markers" if plan.markers else "default")
    chosen = plan.protocol is not None or plan.levels is not None
    folder = plan.folder
    protocol = load_protocol(name, plan.levels) if chosen else None
    session: Session
    if not plan.check:
        session = open_session(
            folder,
            plan.out,
            protocol=protocol,
            fallback=name,
            person=plan.person,
            add=plan.add,
            restart=plan.restart,
        )
    elif plan.add or plan.labels == "effort":
        raise WorkloadError("--check trains no new model. Leave out --add and --labels.")
    else:
        by_markers = plan.markers is not None
        session = open_check(
            folder, plan.out, protocol=protocol, by_markers=by_markers, person=plan.person
        )
    if (session.record.protocol.task == "markers") != (plan.markers is not None):
        raise WorkloadError(
            '--markers STREAM and a protocol with task = "markers" go together. Give both, or '
            "neither; --protocol markers is built in."
        )
    if plan.markers and plan.labels == "effort":
        raise WorkloadError("A session labelled by --markers has no ratings. Leave out --labels.")
    for place in (plan.out.parent, folder.parent):
        check_writable(place)
    return session


def check_writable(folder: Path) -> None:
    """Makes no folder: it tries the nearest one that exists."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    probe = nearest / f".workload-{time.time_ns()}"
    write_atomically(probe, b"")
    probe.unlink()


def _introduce(session: Session, url: str) -> None:
    record = session.record
    resumed = f", resumed after {len(record.task_blocks)} blocks" if record.blocks else ""
    _tell(f"Session     {session.run_folder}{resumed}")
    _tell(f"Calibration {url}")
    for run in record.replaces:
        _tell(f"This session takes the place of run-{run}, whose model did not pass its test.")
    if record.simulated:
        _tell("This EEG is simulated, so its result says nothing about a real person.")
    again = "checks anew" if isinstance(session, Check) else "resumes"
    _tell(f"Open that address. Ctrl-C stops, and the same command {again}.")


def _tell(text: str) -> None:
    say(text, stderr=False)
