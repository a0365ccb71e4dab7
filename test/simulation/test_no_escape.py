"""A quick, seeded part of the campaigns that check the guarantee."""

from shipped import scenario

from single_dir_estimator.simulation.campaign import campaign

QUIET = {"progress": False, "workers": 1}


def test_the_truth_never_escapes_on_random_problems():
    summary = campaign("random_narrow", 40, **QUIET)
    assert summary.escapes == 0, str(summary)
    assert summary.informative >= 20, str(summary)


def test_the_truth_never_escapes_at_any_scale_or_with_a_real_satellites_errors():
    summary = campaign("random", 24, **QUIET)
    assert summary.escapes == 0, str(summary)
    assert not any(each.false_losses for each in summary.outcomes), str(summary)
    assert summary.informative >= 12, str(summary)


def test_noise_that_breaks_its_bound_is_reported_as_a_loss():
    broken = {"simulation.noise": "edge", "simulation.noise_scale": 5.0}
    assert "lost with no outlier: 1 run; seed 0" in str(
        campaign(scenario("paper_quarter", broken), 1, **QUIET)
    )


def test_the_same_check_finds_escapes_when_the_noise_breaks_its_bound():
    broken = {"simulation.noise_scale": 3.0, "outliers.reject": False}
    summary = campaign("random_narrow", 10, overrides=broken, **QUIET)
    assert not any(each.failure for each in summary.outcomes), str(summary)
    assert summary.escapes >= 5, str(summary)


def test_a_quarter_of_the_papers_start_holds_with_edge_noise():
    summary = campaign(scenario("paper_quarter", {"simulation.noise": "edge"}), 10, **QUIET)
    assert (summary.escapes, summary.informative) == (0, 10), str(summary)
