// node sample.mjs [URL [SEED]]: prints the seed, then five variates.
// The seed stays a string, since a number loses digits from 2^53 on.
const [url = "http://127.0.0.1:8000", seed = "42"] = process.argv.slice(2);

const response = await fetch(`${url}/sample/cf`, {
  method: "POST",
  headers: { "Content-Type": "application/json" },
  body: JSON.stringify({ params: { expr: "exp(i*m*t) / (1 + b^2*t^2)", m: 0.1, b: 2 }, n: 5, seed }),
});
const answer = await response.json();
if (!response.ok) throw new Error(`${answer.code}: ${answer.detail}`);

console.log([answer.meta.request.seed, ...answer.samples].join("\n"));
