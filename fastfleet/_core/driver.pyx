"""Steps an engine in kW: by its policy or by setpoints, and with what was measured."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport copysign, fabs, isnan, rint
from libc.stdint cimport int64_t

from .fleet.engine cimport Engine, Rows, take_step
from .fleet.events cimport correct_soc, set_limits
from .fleet.fleet cimport Fleet, battery_at, served_part
from .fleet.presence cimport release, review, steps_to_leave, time_of
from .fleet.service cimport Recharge
from .fleet.step cimport age, turn, update_bounds
from .fleet.totals cimport open_throughput
from .memory cimport address
from .types cimport level_t, magnitude, quanta_t
from .wear.battery cimport Battery, Spec, has_cells

import numpy as np

from .._support.checks import MAX_REQUEST

cdef enum:
    LOG_STEPS = 4096

cdef double LARGEST = MAX_REQUEST
cdef object REAL = np.dtype(np.float64), INT64 = np.dtype(np.int64), empty = np.empty


cdef inline double within(double value, double least, double most) noexcept nogil:
    return min(max(value, least), most)


cdef inline quanta_t whole(double value, double* carry, double least, double most) noexcept nogil:
    """Rounds, and keeps the fraction for next time. No rounding goes against the value's sign."""
    cdef double rounded = within(rint(value + carry[0]), least, most)
    carry[0] = within(value + carry[0] - rounded, -0.5, 0.5)
    return <quanta_t>rounded


cdef inline const double* reals(array, Py_ssize_t count) except? NULL:
    return NULL if array is None else <double*>address(array, REAL, count)


cdef void draw(Fleet* fleet, Py_ssize_t i, level_t change) noexcept nogil:
    cdef Battery before = battery_at(fleet, i)
    cdef quanta_t throughput = fleet.ledgers[i].travel + open_throughput(fleet, i)
    cdef double calendar
    turn(fleet, i, &before, change, &fleet.total)
    fleet.now.soc[i] += change
    fleet.now.soc_moment[i] += <double>change * fleet.steps
    fleet.total.stored += change
    fleet.corrected[i] += change
    if has_cells(before.spec):
        calendar = fleet.now.ageing.calendar[i]
        age(fleet, i, change, change)
        fleet.now.ageing.calendar[i] = calendar
    fleet.ledgers[i].travel = throughput - open_throughput(fleet, i)
    update_bounds(fleet, i, &fleet.total)
    if fleet.presence != NULL:
        review(fleet, i, False)


cdef inline quanta_t charging(const Fleet* fleet) noexcept nogil:
    return fleet.presence.sites.charging if fleet.presence != NULL else 0


@cython.final
cdef class Driver:
    """The caller has checked the values that it passes, and empties the log before it is full."""

    cdef Engine engine
    cdef Fleet* fleet
    cdef Recharge recharge         # With every battery there.
    cdef double kw                 # A quantum a step.
    cdef int64_t[:, ::1] rows      # The log: requests, what was served, and basepoints.
    cdef Py_ssize_t logged
    cdef readonly bint is_full
    cdef double[::1] carries       # Of each battery's setpoints, the request, and the shortfall.
    cdef double[:, ::1] cuts       # Quanta that were beyond each one's power, and its charge.
    cdef int64_t[::1] unseen       # One more than the step since which each is away, or else 0.
    cdef readonly dict arrays      # Those three, to save and restore in place.

    def __cinit__(self, Engine engine not None, double kw):
        cdef Py_ssize_t count = engine.state.fleet.count
        self.engine, self.fleet, self.kw = engine, &engine.state.fleet, kw
        engine.scales = False  # A request in kW is meant as it is.
        self.recharge = self.fleet.recharge
        self.rows = np.empty((3, LOG_STEPS), INT64)
        self.arrays = {
            "carries": np.zeros(count + 2), "cuts": np.zeros((2, count)),
            "unseen": np.zeros(count, INT64),
        }
        self.carries, self.cuts, self.unseen = self.arrays.values()

    def take_log(self):
        """Rows of the requests, what was served, and the basepoints, since it was last taken."""
        taken = np.array(self.rows)[:, :self.logged]
        self.logged, self.is_full = 0, False
        return taken

    def step(self, double request_kw, soc, available, setpoints_kw, celsius):
        """All in one call, so that Ctrl-C cannot come between its parts. Returns the kW."""
        cdef Fleet* fleet = self.fleet
        cdef Py_ssize_t i, count = fleet.count
        cdef const double* setpoints = reals(setpoints_kw, count)
        powers = empty(count)
        cdef double* kw = <double*>address(powers, REAL, count)
        self.engine.check_idle()
        if self.is_full:
            raise RuntimeError("the log is full")
        if celsius is not None:
            self.engine.state.set_temperatures(celsius)
        if soc is not None:
            self.measure(reals(soc, count))
        if available is not None:
            self.derate(reals(available, count))
        if soc is not None or available is not None:
            self.steer_those_there()
        if fleet.presence != NULL:
            self.note_absences()
        if setpoints == NULL:
            self.ask_policy(request_kw / self.kw)
        else:
            self.engine.prepare(1)
            self.obey(setpoints, request_kw / self.kw, NULL)
        for i in range(count):
            kw[i] = self.engine.moves[i] * self.kw
        return powers

    def replay(self, dispatch_kw, request_kw, basepoint_kw):
        """Takes steps by their setpoints until the log is full. Returns how many."""
        cdef Fleet* fleet = self.fleet
        cdef Py_ssize_t t, steps = min(len(request_kw), LOG_STEPS - self.logged)
        cdef const double* setpoints = reals(dispatch_kw, steps * fleet.count)
        cdef const double* requests = reals(request_kw, steps)
        cdef const double* basepoints = reals(basepoint_kw, steps)
        for t in range(steps):
            self.engine.prepare(1)
            self.obey(
                setpoints + t * fleet.count, requests[t] / self.kw,
                basepoints + t if basepoints != NULL else NULL,
            )
            PyErr_CheckSignals()
        return steps

    cpdef void steer_those_there(self) noexcept:
        """Recharging counts only them, and has only their spare power. A timetable sees to that
        itself."""
        cdef Fleet* fleet = self.fleet
        cdef const Spec* spec
        cdef Py_ssize_t i
        cdef double charge = 0, discharge = 0, all_charge = 0, all_discharge = 0
        if fleet.presence != NULL:
            return
        fleet.recharge = self.recharge
        for i in range(fleet.count):
            spec = &fleet.specs[i]
            charge += fleet.limits.charge[i]
            discharge += fleet.limits.discharge[i]
            all_charge += spec.charge
            all_discharge += spec.discharge
            if fleet.limits.charge[i] == fleet.limits.discharge[i] == 0:
                fleet.recharge.target += fleet.now.soc[i] - within(
                    self.recharge.share * spec.capacity, spec.floor, spec.ceiling
                )
        fleet.recharge.limit = max(
            self.recharge.limit + min(charge, discharge) - min(all_charge, all_discharge), 0
        )
        fleet.service.basepoint = <quanta_t>within(
            fleet.service.basepoint, -fleet.recharge.limit, fleet.recharge.limit
        )

    cdef int ask_policy(self, double wanted) except -1:
        cdef Fleet* fleet = self.fleet
        cdef double carry = self.carries[fleet.count]
        cdef quanta_t request = whole(wanted, &carry, -LARGEST, LARGEST)
        cdef quanta_t basepoint = fleet.service.basepoint + charging(fleet)
        cdef quanta_t served = served_part(fleet, request + fleet.service.basepoint)
        served += charging(fleet)
        self.engine.step(request, None)
        self.carries[fleet.count] = carry
        self.log(request, served, basepoint)
        return 0

    cdef void obey(
        self, const double* setpoints_kw, double wanted, const double* basepoint_kw
    ) noexcept:
        """The shortfall is that of the setpoints before they are rounded, so that the quantum
        makes none. Without `basepoint_kw`, the fleet's own holds."""
        cdef Fleet* fleet = self.fleet
        cdef Py_ssize_t i, count = fleet.count
        cdef double setpoint, possible, short = within(wanted, -LARGEST, LARGEST)
        cdef double basepoint = fleet.service.basepoint
        cdef level_t bound, limit
        for i in range(count):
            setpoint = within(setpoints_kw[i] / self.kw, -LARGEST, LARGEST)
            if fleet.presence != NULL and not fleet.presence.pooled[i]:
                basepoint += within(setpoint, 0, fleet.presence.forced[i])
                if fabs(setpoint - fleet.presence.forced[i]) < 1e-6:  # The step adds that move.
                    self.engine.moves[i], short = 0, short - setpoint
                    continue
                release(fleet, i)
            bound = fleet.now.high[i] if setpoint > 0 else -fleet.now.low[i]
            limit = fleet.limits.charge[i] if setpoint > 0 else fleet.limits.discharge[i]
            # A limit on power may itself have been rounded down, by half a quantum.
            possible = fabs(setpoint)
            if possible > bound + (0.5 if 0 < bound == limit else 1e-6):
                self.cuts[<int>(bound < limit), i] += possible - bound
                possible = bound
            setpoint = copysign(possible, setpoint)
            short -= setpoint
            self.engine.moves[i] = whole(
                setpoint, &self.carries[i], fleet.now.low[i], fleet.now.high[i]
            )
        if basepoint_kw != NULL:
            basepoint = within(basepoint_kw[0] / self.kw, -LARGEST, LARGEST)
        short += basepoint
        fleet.service.basepoint = <quanta_t>rint(basepoint) - charging(fleet)
        cdef quanta_t request = whole(wanted, &self.carries[count], -LARGEST, LARGEST)
        cdef quanta_t unserved = whole(short, &self.carries[count + 1], -2 * LARGEST, 2 * LARGEST)
        cdef quanta_t served = request + fleet.service.basepoint - unserved
        self.log(request, served + charging(fleet), fleet.service.basepoint + charging(fleet))
        cdef Rows nowhere = Rows(NULL, NULL, NULL, NULL, NULL)
        take_step(fleet, request, served, self.engine.moves, False, &nowhere)

    cdef void note_absences(self) noexcept:
        """A battery that its timetable takes away is unseen too."""
        cdef const Fleet* fleet = self.fleet
        cdef Py_ssize_t i
        cdef int64_t gone
        for i in range(fleet.count):
            if steps_to_leave(fleet, i, 0) == 0:
                gone = min(time_of(fleet, 0) - fleet.presence.stays[i].leaves, fleet.steps)
                self.unseen[i] = self.unseen[i] or fleet.steps + 1 - gone
            elif fleet.presence.charge[i] or fleet.presence.discharge[i]:
                self.unseen[i] = 0

    cdef void log(self, quanta_t request, quanta_t served, quanta_t basepoint) noexcept:
        cdef Py_ssize_t k = self.logged
        self.rows[0, k], self.rows[1, k], self.rows[2, k] = request, served, basepoint
        self.logged, self.is_full = k + 1, k + 1 == LOG_STEPS

    cdef int measure(self, const double* shares) except -1:
        """The jump of a battery that was away is drawn evenly over the steps since it was seen."""
        cdef Fleet* fleet = self.fleet
        cdef Py_ssize_t i
        cdef quanta_t soc, pieces
        self.engine.state.restored = True  # A shifted stack no longer tells the deepest cycle.
        for i in range(fleet.count):
            if isnan(shares[i]):
                continue
            soc = <quanta_t>rint(within(shares[i], 0, 1) * fleet.specs[i].capacity)
            pieces = 0
            if self.unseen[i]:
                pieces = min(fleet.steps + 1 - self.unseen[i], magnitude(soc - fleet.now.soc[i]))
                self.unseen[i] = fleet.steps + 1
            while soc != fleet.now.soc[i]:
                if fleet.total.cramped:
                    self.engine.state.make_room()
                if pieces > 0:
                    draw(fleet, i, (soc - fleet.now.soc[i]) // pieces)
                    pieces -= 1
                else:
                    correct_soc(fleet, i, soc)
        return 0

    cdef void derate(self, const double* shares) noexcept:
        cdef Fleet* fleet = self.fleet
        cdef Py_ssize_t i
        cdef double share
        for i in range(fleet.count):
            share = within(shares[i], 0, 1)
            set_limits(
                fleet, i, <level_t>(share * fleet.specs[i].charge + 1e-6),
                <level_t>(share * fleet.specs[i].discharge + 1e-6), fleet.limits.floor[i],
                fleet.limits.ceiling[i],
            )
            self.unseen[i] = 0 if share > 0 else self.unseen[i] or fleet.steps + 1
