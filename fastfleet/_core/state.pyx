"""Owns a running fleet's memory, and reads and writes it as arrays."""

from libc.string cimport memcpy, memset

from .battery cimport (
    DEPTH_BINS, LOSS_UNIT, added_damage, book_cycle, push, soc_after, summarise_stack,
    switching_point,
)
from .memory cimport address
from .rewards cimport cost_of
from .types cimport level_t

import numpy as np

# Stacks start this deep, which is one cache line, and double when they fill.
cdef level_t FIRST_ROOM = 16

# What `books` gives for each battery.
ACCOUNT = np.dtype(
    [(name, np.float64) for name in ("closed_damage", "closed_fade")]
    + [("lost", np.int64), ("throughput", np.int64), ("soc_moment", np.float64)],
    align=True,
)


cdef struct Account:
    Ledger ledger
    quanta_t throughput
    double soc_moment


cdef quanta_t store_charge(Fleet* fleet, Py_ssize_t i, quanta_t move) noexcept nogil:
    cdef Battery* battery = &fleet.batteries[i]
    cdef quanta_t lost = battery.soc + move - soc_after(battery, move)
    battery.carry += move * battery.loss - lost * <quanta_t>LOSS_UNIT
    fleet.ledgers[i].lost += lost
    return move - lost


cdef double turn(Fleet* fleet, Py_ssize_t i, quanta_t change) noexcept nogil:
    cdef Battery* battery = &fleet.batteries[i]
    cdef level_t target = battery.soc + change
    cdef double cost = cost_of(battery, fleet.reward_kind, target)
    push(battery, &fleet.ledgers[i], fleet.histograms + i * <int>DEPTH_BINS, target)
    fleet.cramped |= battery.size == battery.room
    return cost


cdef class FleetState:
    def __cinit__(self, Blueprint blueprint not None, RewardKind reward, double shortfall_penalty):
        cdef Py_ssize_t i, count = blueprint.count
        cdef Fleet* fleet = &self.fleet
        self.blueprint = blueprint
        self.arena = Arena()
        fleet.count = count
        fleet.reward_kind = reward
        fleet.shortfall_penalty = shortfall_penalty
        fleet.batteries = <Battery*>self.arena.take(count, sizeof(Battery))
        fleet.ledgers = <Ledger*>self.arena.take(count, sizeof(Ledger))
        fleet.low = <quanta_t*>self.arena.take(2 * count, sizeof(quanta_t))
        fleet.high = fleet.low + count
        cdef level_t* stacks = <level_t*>self.arena.take(count * FIRST_ROOM, sizeof(level_t))
        fleet.histograms = <int64_t*>self.arena.take(count * <int>DEPTH_BINS, sizeof(int64_t))
        memcpy(fleet.batteries, blueprint.batteries, count * sizeof(Battery))
        for i in range(count):
            fleet.batteries[i].stack = stacks + i * FIRST_ROOM
            fleet.batteries[i].room = FIRST_ROOM
        self.restart()

    cdef void restart(self) noexcept nogil:
        cdef Fleet* fleet = &self.fleet
        cdef Battery* battery
        cdef Py_ssize_t i
        for i in range(fleet.count):
            battery = &fleet.batteries[i]
            battery.stack[0], battery.size = self.blueprint.batteries[i].soc, 1
            battery.carry, battery.throughput, battery.soc_moment = 0, 0, 0
            summarise_stack(battery)
            update_bounds(fleet, i, battery)
        if fleet.steps > 0:
            memset(fleet.ledgers, 0, fleet.count * sizeof(Ledger))
            memset(fleet.histograms, 0, fleet.count * <int>DEPTH_BINS * sizeof(int64_t))
        fleet.steps = fleet.requested = fleet.unserved = 0
        fleet.reward = fleet.last_reward = 0

    cdef int make_room(self) except -1:
        cdef Battery* battery
        cdef Py_ssize_t i
        for i in range(self.fleet.count):
            battery = &self.fleet.batteries[i]
            if battery.size == battery.room:
                self.grow_stack(battery, 2 * <Py_ssize_t>battery.room)
        self.fleet.cramped = False
        return 0

    cdef int grow_stack(self, Battery* battery, Py_ssize_t room) except -1:
        # Shrinking ranges cannot stack higher than the capacity.
        room = min(room, <Py_ssize_t>battery.capacity + 2)
        cdef level_t* stack = <level_t*>self.arena.take(room, sizeof(level_t))
        memcpy(stack, battery.stack, battery.size * sizeof(level_t))
        battery.stack, battery.room = stack, room
        return 0

    def reset(self):
        self.restart()

    def counters(self):
        """Steps, quanta requested, quanta unserved, total reward and the latest reward."""
        cdef Fleet* fleet = &self.fleet
        return fleet.steps, fleet.requested, fleet.unserved, fleet.reward, fleet.last_reward

    def served(self, quanta_t request):
        return served_part(&self.fleet, request)

    def levels(self):
        """Rows of SoC, switching point, lowest move and highest move."""
        cdef Py_ssize_t i, count = self.fleet.count
        table = np.empty((4, count), np.int64)
        cdef int64_t* rows = <int64_t*>address(table, np.int64, 4 * count)
        for i in range(count):
            rows[i] = self.fleet.batteries[i].soc
            rows[count + i] = switching_point(&self.fleet.batteries[i])
            rows[2 * count + i] = self.fleet.low[i]
            rows[3 * count + i] = self.fleet.high[i]
        return table

    def added_damage(self, actions):
        """Each battery's added damage under each row of `actions`."""
        cdef Py_ssize_t k, i, size = actions.size
        cdef const quanta_t* moves = <quanta_t*>address(actions, np.int64, size)
        table = np.empty(actions.shape)
        cdef double* damage = <double*>address(table, np.float64, size)
        cdef const Battery* battery
        for k in range(size):
            i = k % self.fleet.count
            if not self.fleet.low[i] <= moves[k] <= self.fleet.high[i]:
                raise ValueError(
                    f"battery {i} can move by {self.fleet.low[i]} to {self.fleet.high[i]} now, "
                    f"not by {moves[k]}"
                )
            battery = &self.fleet.batteries[i]
            damage[k] = added_damage(battery, soc_after(battery, moves[k]))
        return table

    def books(self, bint settle):
        """Each battery's account and histogram; `settle` adds the open ranges as half cycles."""
        cdef Py_ssize_t i, k, count = self.fleet.count, bins = DEPTH_BINS
        tables = np.empty(count, ACCOUNT), np.empty((count, bins), np.int64)
        cdef Account* accounts = <Account*>address(tables[0].view(np.int64), np.int64, 5 * count)
        cdef int64_t* histograms = <int64_t*>address(tables[1], np.int64, count * bins)
        cdef const Battery* battery
        memcpy(histograms, self.fleet.histograms, count * bins * sizeof(int64_t))
        for i in range(count):
            battery = &self.fleet.batteries[i]
            accounts[i].ledger = self.fleet.ledgers[i]
            accounts[i].throughput, accounts[i].soc_moment = battery.throughput, battery.soc_moment
            for k in range(battery.size - 1 if settle else 0):
                book_cycle(
                    battery, &accounts[i].ledger, histograms + i * bins, battery.stack + k, 1
                )
        return tables

    def stacks(self):
        """Each stack's size, all their entries end to end, and each battery's loss carry."""
        cdef const Battery* batteries = self.fleet.batteries
        cdef Py_ssize_t i, k, count = self.fleet.count
        return (
            np.array([batteries[i].size for i in range(count)], np.int64),
            np.array(
                [batteries[i].stack[k] for i in range(count) for k in range(batteries[i].size)],
                np.int64,
            ),
            np.array([batteries[i].carry for i in range(count)], np.int64),
        )

    def restore(self, counters, stacks, books):
        """The inverse of `counters`, `stacks` and `books`. The caller has checked the values."""
        cdef Fleet* fleet = &self.fleet
        cdef Py_ssize_t i, k, start = 0, cells = fleet.count * <int>DEPTH_BINS
        cdef Battery* battery
        cdef const Account* accounts = <Account*>address(
            books[0].view(np.int64), np.int64, 5 * fleet.count
        )
        sizes, entries, carries = [column.tolist() for column in stacks]
        for i in range(fleet.count):
            battery = &fleet.batteries[i]
            if sizes[i] >= battery.room:
                self.grow_stack(battery, 2 * sizes[i])
            battery.size = sizes[i]
            for k in range(battery.size):
                battery.stack[k] = entries[start + k]
            start += battery.size
            summarise_stack(battery)
            battery.carry = carries[i]
            battery.throughput, battery.soc_moment = accounts[i].throughput, accounts[i].soc_moment
            fleet.ledgers[i] = accounts[i].ledger
            update_bounds(fleet, i, battery)
        memcpy(fleet.histograms, address(books[1], np.int64, cells), cells * sizeof(int64_t))
        fleet.steps, fleet.requested, fleet.unserved, fleet.reward, fleet.last_reward = counters
