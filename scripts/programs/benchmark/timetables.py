"""School timetables with the rules of the Brazilian instances in the XHSTT archive."""

import collections
import itertools

import numpy as np
from pysat.card import CardEnc, EncType, ITotalizer
from pysat.formula import IDPool

from randsat_par import WeightedFormula

_DAYS, _PERIODS = range(5), range(5)
_LESSONS_A_WEEK = 5, 4, 4, 3, 3, 2, 2, 2
"""The courses of a class, which fill its week."""
_MISSED_DOUBLE, _IDLE_PERIOD, _EXTRA_DAY = 1, 3, 9


class _School:
    def __init__(self) -> None:
        self.names, self.hard = IDPool(), list[list[int]]()
        self.soft: list[tuple[list[int], int]] = []

    def any_of(self, literals: list[int]) -> int:
        result: int = self.names.id()
        self.hard += [[-result, *literals], *([result, -each] for each in literals)]
        return result

    def at_most_one(self, literals: list[int]) -> None:
        self.hard += ([-one, -other] for one, other in itertools.combinations(literals, 2))

    def pay_beyond(self, literals: list[int], free: int, weight: int) -> None:
        """Charge the weight for each true literal after the first `free`."""
        with ITotalizer(literals, len(literals), self.names.top) as counter:
            self.hard += counter.cnf.clauses
            self.soft += (([-each], weight) for each in counter.rhs[free:])
            self.names.top = counter.top_id

    def course(self, lessons: int) -> list[list[int]]:
        """A course has one lesson a day at most, or one double lesson. Return its variables by day."""
        week = [[self.names.id() for _ in _PERIODS] for _ in _DAYS]
        periods = [each for day in week for each in day]
        self.hard += CardEnc.equals(periods, lessons, vpool=self.names, encoding=EncType.totalizer).clauses
        for day in week:
            self.hard += ([-day[one], -later] for one in _PERIODS for later in day[one + 2 :])
        self.pay_beyond([self.any_of(day) for day in week], (lessons + 1) // 2, _MISSED_DOUBLE)
        return week

    def teacher(self, courses: list[list[list[int]]], lessons: int) -> None:
        """A teacher wants few working days, and no gap between the lessons of one."""
        working = []
        for day in _DAYS:
            at_once = [[week[day][period] for week in courses] for period in _PERIODS]
            for each in at_once:
                self.at_most_one(each)
            busy = [self.any_of(each) for each in at_once]
            working.append(self.any_of(busy))
            for period in _PERIODS[1:-1]:
                before, after = self.any_of(busy[:period]), self.any_of(busy[period + 1 :])
                self.soft.append(([-before, busy[period], -after], _IDLE_PERIOD))
        self.pay_beyond(working, -(-lessons // len(_PERIODS)), _EXTRA_DAY)


def timetable(classes: int, seed: int) -> WeightedFormula:
    """Each course goes to a teacher with few lessons so far, who has no other course in that class."""
    school, chance, teachers = _School(), np.random.default_rng(seed), 2 * classes + 2
    loads, taught = np.zeros(teachers, int), collections.defaultdict(list)
    for _ in range(classes):
        chosen = np.argsort(loads + 8 * chance.random(teachers))[: len(_LESSONS_A_WEEK)]
        weeks = [school.course(lessons) for lessons in _LESSONS_A_WEEK]
        loads[chosen] += _LESSONS_A_WEEK
        for teacher, week in zip(chosen, weeks, strict=True):
            taught[teacher].append(week)
        for day, period in itertools.product(_DAYS, _PERIODS):
            school.at_most_one(at_once := [week[day][period] for week in weeks])
            school.hard.append(at_once)
    for teacher, courses in taught.items():
        school.teacher(courses, int(loads[teacher]))
    soft, weights = zip(*school.soft, strict=True)
    return WeightedFormula(school.hard, soft, weights)
