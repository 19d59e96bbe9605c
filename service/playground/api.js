// Calls to the service. Addresses are relative, so that the page also works under a path prefix.

import { Problem } from "./values.js";

let key = "";

export const useKey = (text) => (key = text.trim());
export const hasKey = () => key !== "";
export const address = (route, law) => new URL(`${route}/${encodeURIComponent(law)}`, document.baseURI).href;

async function call(url, { headers, ...options } = {}) {
  let answer;
  try {
    answer = await fetch(url, { ...options, headers: { ...headers, ...(key && { "X-API-Key": key }) } });
  } catch {
    throw new Problem({ detail: "The service cannot be reached. Check that it is running, and draw again." });
  }
  if (answer.ok) return answer;
  const problem = await answer.json().catch(() => ({}));
  throw new Problem({ detail: `The service answered with status ${answer.status}.`, ...problem });
}

export const get = async (path) => (await call(path)).json();

export function post(route, { distribution, ...fields }, signal) {
  const headers = { "Content-Type": "application/json" };
  return call(address(route, distribution), {
    method: "POST",
    headers,
    body: JSON.stringify(fields),
    signal,
  });
}
