/* At most one process is in its critical section. */
A[] forall (i : pid_t) forall (j : pid_t) P(i).Critical && P(j).Critical imply i == j

/* The protocol never gets stuck. */
A[] not deadlock

/* The last process can get in. */
E<> P(N).Critical

/* A claim is always written. */
P(1).Claim --> P(1).Wait
