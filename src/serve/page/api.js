// Requests to the daemon.

const TIMEOUT_MS = 20000;

class Unauthorized extends Error {}
let token = "";

/** A refusal becomes an error with the daemon's own words, and its status.
 * @type {(path: string, signal: AbortSignal, method?: string, body?: Object) => Promise<Response>} */
async function request(path, signal, method = "GET", body = undefined) {
  const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...(body && { "Content-Type": "application/json" }) };
  const response = await fetch(path, { signal, method, cache: "no-store", headers, body: body && JSON.stringify(body) });
  if (response.status === 401) throw new Unauthorized();
  if (response.ok) return response;
  const reason = (await response.json().catch(() => ({}))).error ?? `the daemon answered ${response.status}`;
  throw Object.assign(new Error(reason), { status: response.status });
}

/** The timeout is what notices a daemon that vanished without closing its sockets.
 * @type {(path: string, query?: Object, method?: string, body?: Object) => Promise<any>} */
async function ask(path, query = {}, method = "GET", body = undefined) {
  const response = await request(`${path}?${new URLSearchParams(query)}`, AbortSignal.timeout(TIMEOUT_MS), method, body);
  return response.status === 204 ? null : response.json();
}

