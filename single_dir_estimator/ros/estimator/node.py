"""The estimator as a lifecycle node: its transitions, parameters and services."""

import sys
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ...errors import InputError, missing_explained
from ...parameters import Parameters
from ...parameters.schema import declarations
from ..arguments import unheeded_files
from ..settings import NODE_OPTIONS, Settings
from .pipeline import Pipeline

SUCCESS, FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE


class EstimatorNode(LifecycleNode):
    def __init__(self) -> None:
        super().__init__("attitude_estimator", **NODE_OPTIONS)
        self._settings = Settings(self, declarations)
        self._pipeline: Pipeline | None = None
        self._configured_with: dict[str, Any] = {}
        self._active = False
        self._unheeded = unheeded_files(sys.argv, f"{self.get_namespace().rstrip('/')}/{self.get_name()}")
        self.add_on_set_parameters_callback(self._check_change)
        self.create_service(Trigger, "~/reset", self._reset)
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
        unchanged = self._pipeline is not None and self._settings.given() == self._configured_with
        pipeline = self._pipeline if unchanged else self._open()
        if pipeline is None:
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
        return SUCCESS

    on_shutdown = on_error = on_cleanup

    def destroy_node(self) -> None:
        self._close()
        super().destroy_node()

    def _open(self) -> Pipeline | None:
        """Replace the pipeline with one for the present parameters, or log why not."""
        try:
            with missing_explained():
                parameters = self._checked_parameters()
                self._close()
                self.get_logger().info("configuring; the first time, compiling takes about a minute")
                self._pipeline = Pipeline(self, parameters)
        except InputError as fault:
            self.get_logger().error(f"cannot configure: {fault}")
            return None
        except Exception:  # rclpy would swallow it without a word.
            self.get_logger().fatal(traceback.format_exc())
            raise
        self._configured_with = self._settings.given()
        return self._pipeline

    def _checked_parameters(self) -> Parameters:
        given = self._settings.given()
        if self._unheeded and "sensors" not in given:
            raise InputError("; ".join(self._unheeded))
        parameters = Parameters(given)
        for warning in (*self._unheeded, *parameters.warnings):
            self.get_logger().warning(warning)
        return parameters

    def _close(self) -> None:
        self._active = False
        if self._pipeline is not None:
            self._pipeline.close()
            self._pipeline = None

    def _check_change(self, changes: list[Parameter]) -> SetParametersResult:
        if not self._active:
            return SetParametersResult(successful=True)
        names = ", ".join(change.name for change in changes)
        reason = f"{names} cannot change while the node is active: deactivate it, set it, and activate it"
        return SetParametersResult(successful=False, reason=reason)

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._pipeline is None:
            response.message = "there is no estimate to forget: the node is not configured"
        else:
            self._pipeline.reset()
            response.success, response.message = True, "the estimate is forgotten; acquiring again"
            self.get_logger().info(response.message)
        return response

    def _change_state(self, change: Callable[..., Any], request: Any, response: Any) -> Any:
        """On Humble and Jazzy, a transition that the state does not have raises out of the executor."""
        try:
            return change(request, response)
        except RuntimeError:
            self.get_logger().warning(f"transition {request.transition.id} is not valid in this state")
            response.success = False
            return response
