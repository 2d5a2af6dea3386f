import pytest
from scipy import stats

from calibration.analysis.statistics.differences import differences, person_means


def rows(values):
    return [{"person": p, "condition": c, "x": x} for p, c, *runs in values for x in runs]


def test_intervals_are_over_the_people_who_have_both_conditions():
    table = rows(
        [
            ("a", "easy", 1.0, 3.0, None), ("a", "hard", 5.0),
            ("b", "easy", 4.0), ("b", "hard", 3.0, 4.0),
            ("c", "easy", 0.0), ("c", "hard", 6.0),
            ("d", "hard", 99.0),
        ]
    )  # fmt: skip
    (found,) = differences("x", person_means(table, "x"), ["easy", "hard"])
    interval = stats.ttest_rel([5, 3.5, 6], [2, 4, 0]).confidence_interval()
    assert (found.condition, found.reference, found.people_higher) == ("hard", "easy", 2)
    assert found.estimate == pytest.approx((3, 8.5 / 3, stats.tstd([3, -0.5, 6]), *interval))


def test_one_person_gets_no_interval_however_many_runs():
    table = rows([("a", "easy", 1.0, 2.0, 3.0), ("a", "hard", 5.0, 6.0, 7.0)])
    (found,) = differences("x", person_means(table, "x"), ["easy", "hard"])
    assert found.estimate == (1, 4, None, None, None)


@pytest.mark.parametrize(("n_conditions", "n_pairs"), [(4, 6), (30, 29)])
def test_many_conditions_are_compared_with_the_first_only(n_conditions, n_pairs):
    means = {str(number): {"a": 1.0} for number in range(n_conditions)}
    assert len(differences("x", means, list(means))) == n_pairs


@pytest.mark.parametrize(("n_tasks", "n_task_pairs"), [(8, 28), (9, 8)])
def test_a_baseline_costs_no_contrast_between_tasks(n_tasks, n_task_pairs):
    means = {str(name): {"a": 1.0} for name in ("baseline", *range(n_tasks))}
    references = [each.reference for each in differences("x", means, list(means))]
    assert (references.count("baseline"), len(references)) == (n_tasks, n_tasks + n_task_pairs)
