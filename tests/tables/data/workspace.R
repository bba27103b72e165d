# Writes workspace.rda, whose values are made up. Run it in this folder.
cities <- data.frame(
  region = factor(c("South", NA, "North"), levels = c("South", "North", "West")),
  rate = c(0.1, NA, 1 / 3),
  year = 2018:2020,
  coastal = c(TRUE, NA, FALSE),
  day = as.Date(c("2020-02-29", NA, "1969-12-31")),
  fips = c("01001", "06037", NA),
  row.names = c("Akron", "Do\u00f1a Ana", "Reno")
)
cities$scaled <- scale(c(1, 2, 3))
cities$nested <- list(1, 1:2, "a")
cities$size <- structure(
  c(1, 2, 9),
  label = "Size of force", labels = c(Small = 1, Large = 2, Refused = 9), na_values = 9,
  class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
)
counts <- matrix(1:6, 2, dimnames = list(NULL, c("a", "b", "c")))
model <- y ~ x
save(cities, counts, model, file = "workspace.rda")
