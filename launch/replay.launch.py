"""Plays a bag into the estimator, on the bag's time. The bag starts once the node is active."""

from launch import Action, Event, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.events import matches_action
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import LifecycleNode
from launch_ros.event_handlers import OnStateTransition
from launch_ros.events.lifecycle import ChangeState
from lifecycle_msgs.msg import Transition


def _end(event: Event, context: LaunchContext) -> Action | None:
    """launch_ros fails on a second shutdown."""
    return None if context.is_shutdown else Shutdown()


def generate_launch_description() -> LaunchDescription:
    estimator = LifecycleNode(
        package="single_dir_estimator",
        executable="estimator_node",
        name="attitude_estimator",
        namespace=LaunchConfiguration("namespace"),
        ros_arguments=["--params-file", LaunchConfiguration("params_file")],
        parameters=[{"use_sim_time": True, "autostart": False}],
        output="screen",
        on_exit=_end,
    )
    bag, rate = LaunchConfiguration("bag"), LaunchConfiguration("rate")
    player = ExecuteProcess(
        # The delay lets the node discover the player before the first message.
        cmd=["ros2", "bag", "play", bag, "--clock", "100", "--rate", rate, "--delay", "2"],
        output="screen",
        on_exit=TimerAction(period=2.0, actions=[Shutdown(reason="the bag has ended")]),
    )

    def request(transition: int) -> Action:
        event = ChangeState(lifecycle_node_matcher=matches_action(estimator), transition_id=transition)
        return EmitEvent(event=event)

    def after(start: str, goal: str, action: Action) -> Action:
        return RegisterEventHandler(
            OnStateTransition(
                target_lifecycle_node=estimator, start_state=start, goal_state=goal, entities=[action]
            )
        )

    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The rosbag2 to play."),
            DeclareLaunchArgument("params_file", description="The estimator's parameter file."),
            DeclareLaunchArgument("namespace", default_value="", description="The node's namespace."),
            DeclareLaunchArgument("rate", default_value="1.0", description="The real-time factor."),
            after("configuring", "inactive", request(Transition.TRANSITION_ACTIVATE)),
            after("configuring", "unconfigured", Shutdown(reason="the estimator could not be configured")),
            after("activating", "active", player),
            estimator,
            request(Transition.TRANSITION_CONFIGURE),
        ]
    )
