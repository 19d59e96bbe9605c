# Rscript sample.R [URL [SEED]]: prints the seed, then five variates.
# The seed stays a string, since a number loses digits from 2^53 on.
arguments <- commandArgs(trailingOnly = TRUE)
url <- if (length(arguments) > 0) arguments[1] else "http://127.0.0.1:8000"
seed <- if (length(arguments) > 1) arguments[2] else "42"

request <- list(params = list(expr = "exp(i*m*t) / (1 + b^2*t^2)", m = 0.1, b = 2), n = 5, seed = seed)
# toJSON would round parameters to four decimals by default.
body <- jsonlite::toJSON(request, auto_unbox = TRUE, digits = I(17))
response <- httr::POST(paste0(url, "/sample/cf"), body = body, httr::content_type_json())
answer <- jsonlite::fromJSON(httr::content(response, "text", encoding = "UTF-8"))
if (httr::http_error(response)) stop(answer$code, ": ", answer$detail)

writeLines(c(format(answer$meta$request$seed, scientific = FALSE, digits = 17), sprintf("%.17g", answer$samples)))
