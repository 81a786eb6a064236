# A day at a bank: the tellers' wages, plus a price on each minute that a customer waits.
args <- commandArgs(trailingOnly = TRUE)
tellers <- as.integer(args[1])
set.seed(as.integer(args[2]))

arrivals <- cumsum(rexp(400, rate = 1))
free_at <- rep(0, tellers)
waited <- 0
for (arrival in arrivals) {
  first <- which.min(free_at)
  start <- max(arrival, free_at[first])
  waited <- waited + start - arrival
  free_at[first] <- start + rgamma(1, shape = 4, scale = 0.6)
}
print(200 * tellers + 0.5 * waited)
