"""The estimator alone, on your own sensors."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import LifecycleNode
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

PACKAGE = "single_dir_estimator"


def generate_launch_description() -> LaunchDescription:
    example = PathJoinSubstitution([FindPackageShare(PACKAGE), "config", "estimator.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("params_file", default_value=example, description="The parameter file."),
            DeclareLaunchArgument("namespace", default_value="", description="The node's namespace."),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value="",
                description="Whether to follow /clock. If it is not given, the parameter file decides.",
            ),
            OpaqueFunction(function=_estimator),
        ]
    )


def _estimator(context: LaunchContext) -> list[Action]:
    use_sim_time = LaunchConfiguration("use_sim_time")
    overrides = [{"use_sim_time": ParameterValue(use_sim_time, value_type=bool)}]
    return [
        LifecycleNode(
            package=PACKAGE,
            executable="estimator_node",
            name="attitude_estimator",
            namespace=LaunchConfiguration("namespace"),
            # Under `parameters`, a file that is missing would be passed over.
            ros_arguments=["--params-file", LaunchConfiguration("params_file")],
            parameters=overrides if use_sim_time.perform(context) else None,
            output="screen",
        )
    ]
