"""Plays a bag into the estimator, on the bag's time. The bag starts once the node is active."""

import uuid
from collections.abc import Callable

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.events import matches_action
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import LifecycleNode
from launch_ros.event_handlers import OnStateTransition
from launch_ros.events.lifecycle import ChangeState
from lifecycle_msgs.msg import Transition

SETTLE = 2.0  # s: for the node to discover the player before the bag starts, and to read all after its end


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The rosbag2 to play."),
            DeclareLaunchArgument("params_file", description="The estimator's parameter file."),
            DeclareLaunchArgument("namespace", default_value="", description="The node's namespace."),
            DeclareLaunchArgument("rate", default_value="1.0", description="The real-time factor."),
            OpaqueFunction(function=_replay),
        ]
    )


def _replay(context: LaunchContext) -> list[Action]:
    """The player's arguments are read now, since a group has dropped them by the time that it starts."""
    player = _player(*(LaunchConfiguration(name).perform(context) for name in ("bag", "rate")))
    estimator = LifecycleNode(
        package="single_dir_estimator",
        executable="estimator_node",
        name="attitude_estimator",
        namespace=LaunchConfiguration("namespace"),
        ros_arguments=["--params-file", LaunchConfiguration("params_file")],
        parameters=[{"use_sim_time": True, "autostart": False}],
        output="screen",
        on_exit=_then("the estimator", Shutdown()),
    )

    def request(transition: int) -> Action:
        event = ChangeState(lifecycle_node_matcher=matches_action(estimator), transition_id=transition)
        return EmitEvent(event=event)

    def after(start: str, goal: str, *actions: Action) -> Action:
        return RegisterEventHandler(
            OnStateTransition(
                target_lifecycle_node=estimator, start_state=start, goal_state=goal, entities=list(actions)
            )
        )

    return [
        after("configuring", "inactive", request(Transition.TRANSITION_ACTIVATE)),
        after("configuring", "unconfigured", OpaqueFunction(function=_fail_to_configure)),
        after("activating", "active", *player),
        estimator,
        request(Transition.TRANSITION_CONFIGURE),
    ]


def _player(bag: str, rate: str) -> list[Action]:
    """Start the player paused, and resume it a little after it first answers.

    Under its own --delay the clock would run, and then jump back to the bag's start.
    """
    name = f"player_{uuid.uuid4().hex[:8]}"  # so that no other player hears the calls

    def call(service: str, kind: str, *then: Action) -> Action:
        command = ["ros2", "service", "call", f"/{name}/{service}", f"rosbag2_interfaces/srv/{kind}"]
        return ExecuteProcess(cmd=command, name=service, on_exit=_then(f"the call of {service}", *then))

    options = ["--clock", "100", "--rate", rate, "--start-paused", "--remap", f"__node:={name}"]
    ending = TimerAction(period=SETTLE, actions=[Shutdown(reason="the bag has ended")])
    return [
        ExecuteProcess(
            cmd=["ros2", "bag", "play", bag, *options],
            name="player",
            output="screen",
            on_exit=_then(f"ros2 bag play {bag}", ending),
        ),
        call("is_paused", "IsPaused", TimerAction(period=SETTLE, actions=[call("resume", "Resume")])),
    ]


def _then(process: str, *actions: Action) -> Callable[[ProcessExited, LaunchContext], list[Action]]:
    """What to do when a process exits. An exception is the only way to make a launch exit with a failure."""

    def on_exit(event: ProcessExited, context: LaunchContext) -> list[Action]:
        if context.is_shutdown:  # launch_ros fails on a second shutdown.
            return []
        if event.returncode:
            raise RuntimeError(f"{process} failed with exit code {event.returncode}")
        return list(actions)

    return on_exit


def _fail_to_configure(context: LaunchContext) -> None:
    raise RuntimeError("the estimator could not be configured")
