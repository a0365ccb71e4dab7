"""The simulator and the estimator on one scenario. Ends when the scenario does."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import Action, Event, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import LifecycleNode, Node

PACKAGE = "single_dir_estimator"


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scenario",
                default_value="cubesat_real",
                description=f"A file, or one of {', '.join(_shipped())}.",
            ),
            DeclareLaunchArgument("namespace", default_value="", description="The nodes' namespace."),
            DeclareLaunchArgument("markers", default_value="false", description="Whether to draw for RViz."),
            OpaqueFunction(function=_nodes),
        ]
    )


def _end(event: Event, context: LaunchContext) -> Action | None:
    """launch_ros fails on a second shutdown."""
    return None if context.is_shutdown else Shutdown()


def _shipped() -> dict[str, Path]:
    folder = Path(get_package_share_directory(PACKAGE), "config", "scenarios")
    return {file.stem: file for file in sorted(folder.glob("*.yaml"))}


def _nodes(context: LaunchContext) -> list[Action]:
    scenario, shipped = LaunchConfiguration("scenario").perform(context), _shipped()
    file = shipped.get(scenario, Path(scenario))
    if not file.is_file():
        raise ValueError(f"{scenario} is no scenario: give a parameter file, or one of {', '.join(shipped)}")
    common = {"package": PACKAGE, "namespace": LaunchConfiguration("namespace"), "output": "screen"}
    markers = (
        {"publish_markers": True} if LaunchConfiguration("markers").perform(context).lower() == "true" else {}
    )
    return [
        LifecycleNode(
            executable="estimator_node",
            name="attitude_estimator",
            parameters=[str(file), {"use_sim_time": True, **markers}],
            on_exit=_end,
            **common,
        ),
        Node(
            executable="simulator_node",
            name="attitude_simulator",
            parameters=[str(file)],
            on_exit=_end,
            **common,
        ),
    ]
