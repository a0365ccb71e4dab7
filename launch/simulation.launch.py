"""The simulator and the estimator on one scenario. Ends when the scenario does."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited, ShutdownProcess
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import LifecycleNode, Node

PACKAGE = "single_dir_estimator"
RUNNING = f"{PACKAGE}_simulations"  # in the context: the nodes of all the simulations that are running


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
            DeclareLaunchArgument(
                "controller", default_value="false", description="Whether the example controller steers."
            ),
            OpaqueFunction(function=_nodes),
        ]
    )


def _shipped() -> dict[str, Path]:
    folder = Path(get_package_share_directory(PACKAGE), "config", "scenarios")
    return {file.stem: file for file in sorted(folder.glob("*.yaml"))}


def _nodes(context: LaunchContext) -> list[Action]:
    scenario, shipped = LaunchConfiguration("scenario").perform(context), _shipped()
    file = shipped.get(scenario, Path(scenario))
    if not file.is_file():
        raise ValueError(f"{scenario} is no scenario: give a parameter file, or one of {', '.join(shipped)}")
    overrides = {"use_sim_time": True}
    if LaunchConfiguration("markers").perform(context).lower() == "true":
        overrides["publish_markers"] = True
    is_steered = LaunchConfiguration("controller").perform(context).lower() == "true"
    if is_steered:
        overrides["publish_orbit"] = True
    running = context.get_locals_as_dict().get(RUNNING, set())
    context.extend_globals({RUNNING: running})

    def on_exit(event: ProcessExited, context: LaunchContext) -> list[Action]:
        """Stop the other nodes, and end the launch with the last simulation in it."""
        if context.is_shutdown or event.action not in running:  # launch_ros fails on a second shutdown.
            return []
        if event.returncode:  # An exception is the only way to make a launch exit with a failure.
            raise RuntimeError(f"{event.process_name} failed with exit code {event.returncode}")
        running.difference_update(nodes)
        if not running:
            return [Shutdown(reason="the scenario is over")]
        return [EmitEvent(event=ShutdownProcess(process_matcher=lambda action: action in nodes))]

    common = {
        "package": PACKAGE,
        "namespace": LaunchConfiguration("namespace"),
        "remappings": [("/clock", "clock")],  # Each namespace has its own time.
        "output": "screen",
        "on_exit": on_exit,
    }
    nodes = [
        LifecycleNode(
            executable="estimator_node",
            name="attitude_estimator",
            parameters=[str(file), overrides],
            **common,
        ),
        Node(
            executable="simulator_node",
            name="attitude_simulator",
            parameters=[str(file), {"take_commands": is_steered}],
            **common,
        ),
    ]
    if is_steered:
        nodes.append(Node(executable="example_controller", parameters=[str(file)], **common))
    running.update(nodes)
    return nodes
