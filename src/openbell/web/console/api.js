// Calls to the venue, made one at a time. The token lasts as long as the browser's tab.

const TOKEN_KEY = "openbell-token";
const READ_TIMEOUT_MS = 10_000;
const WRITE_TIMEOUT_MS = 120_000; // a bust reads the whole journal

export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY),
  set: (value) => sessionStorage.setItem(TOKEN_KEY, value.trim()),
  forget: () => sessionStorage.removeItem(TOKEN_KEY),
};

// `status` is 0 when no answer came.
export class ApiError extends Error {
  constructor(status, text) {
    super(text);
    this.status = status;
  }
}

let queue = Promise.resolve();

function inTurn(path, options, timeoutMs) {
  const result = queue.then(() => send(path, options, timeoutMs));
  queue = result.catch(() => {});
  return result;
}

async function send(path, options, timeoutMs) {
  // A header holds bytes, and the venue compares the token's UTF-8.
  const bytes = String.fromCharCode(...new TextEncoder().encode(token.get() ?? ""));
  const headers = { Authorization: `Bearer ${bytes}` };
  let response, body;
  try {
    response = await fetch(`api/${path}`, {
      ...options,
      headers,
      cache: "no-store",
      signal: AbortSignal.timeout(timeoutMs),
    });
    body = await response.json();
  } catch {
    throw new ApiError(0, "The venue is not answering");
  }
  if (!response.ok) throw new ApiError(response.status, body.error);
  return body;
}

export const get = (path) => inTurn(path, {}, READ_TIMEOUT_MS);
export const post = (path, body) => inTurn(path, { method: "POST", body: JSON.stringify(body) }, WRITE_TIMEOUT_MS);
export const remove = (path) => inTurn(path, { method: "DELETE" }, WRITE_TIMEOUT_MS);

// A template tag that escapes each value: url`depth/${symbol}`.
export const url = (parts, ...values) => String.raw(parts, ...values.map((value) => encodeURIComponent(value)));

// For what the address names, which may not exist: gives {error} in place of throwing.
export async function find(path) {
  try {
    return await get(path);
  } catch (error) {
    if (error.status !== 404) throw error;
    return { error: error.message };
  }
}
