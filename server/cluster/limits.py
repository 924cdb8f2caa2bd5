"""The cluster's paces and sizes. `docs/failover.md` gives them to users."""

from matching.limits import MIB

FOLLOW_SECONDS = 0.1  # between a standby's looks at etcd
REPORT_SECONDS = 1.0
RENEWALS_PER_LEASE = 6
LONGEST_DECISION_SECONDS = 120  # a leader that decides for longer is taken for stuck
PATIENCE_LEASES = 2  # how long a call to etcd is tried before the node gives up
RESIGN_SECONDS = 1.0
ABSENT_SECONDS = 30  # a node that is silent for this long no longer holds back trimming
FIRST_LOOK_SECONDS = 5.0  # how long a starting node waits to learn its role before it listens

READ_BATCHES = 256
READ_BYTES = 4 * MIB  # aimed at, going by the batches that were read last
PARCEL_BYTES = 1 * MIB
PARCEL_AGAIN_SECONDS = 10.0  # one that is not taken in this time is sent again

TRIM_SECONDS = 5.0
TRIM_BATCHES = 10_000  # in one transaction, which holds up etcd's other writes
COPIES = 2  # a batch leaves etcd only when it is on this many nodes' disks

SKEWED_REPORTS = 3  # in a row, before a standby believes that the clocks differ
