"""The estimator as a lifecycle node: its transitions, parameters and services."""

import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from single_dir_estimator.srv import SetAttitude

from ...errors import InputError, missing_explained
from ...estimation.ordering.start import has_guess
from ...estimation.state.changes import differences, terms
from ...io.ros_messages.messages import quaternion_of, stamp_of
from ...parameters import Parameters
from ...parameters.schema import declarations
from ..arguments import unheeded_files
from ..settings import NODE_OPTIONS, Settings, plain, sensors_of
from . import changes
from .keeping import Inheritance
from .pipeline import Pipeline

SUCCESS, FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE


class EstimatorNode(LifecycleNode):
    def __init__(self) -> None:
        super().__init__("attitude_estimator", **NODE_OPTIONS)
        self._settings = Settings(self, declarations)
        self._pipeline: Pipeline | None = None
        self._former_sensors: set[str] = set()  # Their parameters may stay, for when they are listed again.
        self._spent_guess: dict[str, Any] | None = None  # `initial.*` as an earlier estimate started from it
        self._left: Inheritance | None = None  # by the last pipeline, until another has opened
        self._active = False
        self._unheeded = unheeded_files(sys.argv, f"{self.get_namespace().rstrip('/')}/{self.get_name()}")
        self.add_on_set_parameters_callback(self._check_change)
        self.create_service(Trigger, "~/reset", partial(self._serve, _reset))
        self.create_service(Trigger, "~/reset_attitude", partial(self._serve, _reset_attitude))
        self.create_service(SetAttitude, "~/set_attitude", partial(self._serve, _set_attitude))
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._change_state, service.callback)

    def start(self) -> None:
        wanted = str(self.get_parameter("autostart").value).strip().lower() != "false"
        if wanted and self.trigger_configure() == SUCCESS:
            self.trigger_activate()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        return SUCCESS if self._open() else FAILURE

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        if (pipeline := self._open()) is None:
            return FAILURE
        result = super().on_activate(state)
        pipeline.start()
        self._active = True
        self.get_logger().info("active")
        return result

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._active = False
        if self._pipeline is not None:
            self._pipeline.stop()
        return super().on_deactivate(state)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._close()
        self._left = None
        return SUCCESS

    on_shutdown = on_error = on_cleanup

    def destroy_node(self) -> None:
        self._close()
        super().destroy_node()

    def _open(self) -> Pipeline | None:
        """Bring the pipeline up to the present parameters, or replace it, or log why neither can be done."""
        try:
            with missing_explained():
                parameters, old = self._checked(self._settings.given()), self._pipeline
                if old and not changes.changed(old.parameters, parameters):
                    return old
                for warning in (*self._unheeded, *parameters.warnings):
                    self.get_logger().warning(warning)
                if old and not changes.needs_new_start(old.parameters, parameters):
                    with suppress(InputError):  # A new pipeline says what is wrong, or what is lost.
                        old.update(parameters)
                        return old
                inheritance = self._inheritance(parameters)
                self.get_logger().info("configuring; the first time, compiling takes about a minute")
                self._pipeline, self._left = Pipeline(self, parameters, inheritance), None
        except InputError as fault:
            self.get_logger().error(f"cannot configure: {fault}")
            return None
        except Exception:  # rclpy would swallow it without a word.
            self.get_logger().fatal(traceback.format_exc())
            raise
        self._former_sensors.update(parameters["sensors"])
        return self._pipeline

    def _checked(self, given: dict[str, Any]) -> Parameters:
        if self._unheeded and "sensors" not in given:
            raise InputError("; ".join(self._unheeded))
        dropped = tuple(f"sensor.{name}." for name in self._former_sensors.difference(sensors_of(given)))
        return Parameters({name: value for name, value in given.items() if not name.startswith(dropped)})

    def _inheritance(self, parameters: Parameters) -> Inheritance:
        """Close the pipeline, and return what one with these parameters goes on from."""
        left = self._left = self._close() or self._left
        if self._spent_guess is not None and _guess(parameters) != self._spent_guess:
            return Inheritance(self.get_logger(), held=left.held if left else {}, is_new_guess=bool(left))
        is_timeless = has_guess(parameters) and parameters["initial.time"] is None
        if is_timeless and self._spent_guess is None and not parameters["state_file"]:
            self.get_logger().warning(
                "the first guess has no initial.time, so it is taken to hold at every start of this process: "
                "give that, or a state_file"
            )
        return left or Inheritance(
            self.get_logger(), is_guess_spent=is_timeless and self._spent_guess is not None
        )

    def _close(self) -> Inheritance | None:
        self._active, pipeline, self._pipeline = False, self._pipeline, None
        if pipeline is None:
            return None
        left = pipeline.close()
        self._spent_guess = _guess(pipeline.parameters) if left.is_guess_spent else None
        return left

    def _check_change(self, asked: list[Parameter]) -> SetParametersResult:
        values = {
            each.name: plain(each.value) for each in asked if not each.name.startswith("qos_overrides.")
        }
        if self._settings.is_declaring or not values:
            return SetParametersResult(successful=True)
        try:
            with missing_explained():
                given = self._settings.after(values)
                for name, value in values.items():
                    changes.check_alone(name, value, sensors_of(given))
                if self._pipeline and self._active:
                    self._change_now(self._pipeline, self._checked(given))
                elif self._pipeline:
                    return SetParametersResult(successful=True, reason=self._outlook(self._pipeline, given))
                elif not self._left and any(name.startswith("initial.") for name in values):
                    self._spent_guess = None
        except InputError as fault:
            return SetParametersResult(successful=False, reason=str(fault))
        return SetParametersResult(successful=True)

    def _change_now(self, pipeline: Pipeline, parameters: Parameters) -> None:
        if names := changes.needs_new_start(pipeline.parameters, parameters):
            raise InputError(
                f"{', '.join(names)} cannot change while the node is active, since the estimate would have "
                "to start again: deactivate it, set it, and activate it"
            )
        if names := changes.changed(pipeline.parameters, parameters):
            pipeline.stop()
            try:
                pipeline.update(parameters)
            finally:
                pipeline.start()
            super().on_activate(None)  # for the publishers that are new
            self.get_logger().info(f"changed {', '.join(names)}; the estimate is kept")

    def _outlook(self, pipeline: Pipeline, given: dict[str, Any]) -> str:
        """What activating would do. Other changes may yet come, so nothing is refused."""
        try:
            names = differences(terms(pipeline.parameters), terms(self._checked(given)))
        except InputError as fault:
            return f"the node cannot activate yet: {fault}"
        return f"activating will start a new estimate, for {', '.join(names)}" if names else ""

    def _serve(self, service: Callable[[Pipeline, Any], str], request: Any, response: Any) -> Any:
        try:
            if self._pipeline is None:
                raise InputError("there is no estimate: the node is not configured")
            response.message, response.success = service(self._pipeline, request), True
            self.get_logger().info(response.message)
        except InputError as fault:
            response.message = str(fault)
        return response

    def _change_state(self, change: Callable[..., Any], request: Any, response: Any) -> Any:
        """On Humble and Jazzy, a transition that the state does not have raises out of the executor."""
        try:
            return change(request, response)
        except RuntimeError:
            self.get_logger().warning(f"transition {request.transition.id} is not valid in this state")
            response.success = False
            return response


def _guess(parameters: Parameters) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if name.startswith("initial.")}


def _reset(pipeline: Pipeline, _: Any) -> str:
    pipeline.reset()
    return "the estimate is forgotten; acquiring again"


def _reset_attitude(pipeline: Pipeline, _: Any) -> str:
    pipeline.reset(lambda estimator: estimator.reset(keep_calibration=True))
    return "the attitude is forgotten, and the calibration kept; acquiring again"


def _set_attitude(pipeline: Pipeline, request: Any) -> str:
    if (frame := request.header.frame_id) not in ("", world := pipeline.parameters["world_frame"]):
        raise InputError(f"the guess is in the frame {frame}: give it in {world}")
    pipeline.set_attitude(stamp_of(request), quaternion_of(request.orientation), request.attitude_bound)
    return "starting from the guess, with the calibration kept"
