"""The simulator, the estimator and the example controller in one loop. Ends when the scenario does."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource


def generate_launch_description() -> LaunchDescription:
    share = Path(get_package_share_directory("single_dir_estimator"))
    example = share / "config" / "examples" / "closed_loop.yaml"
    simulation = PythonLaunchDescriptionSource(str(share / "launch" / "simulation.launch.py"))
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value=str(example), description="A scenario's file."),
            IncludeLaunchDescription(simulation, launch_arguments=[("controller", "true")]),
        ]
    )
