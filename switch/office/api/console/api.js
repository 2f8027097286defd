// The HTTP API. The token lives in this tab's sessionStorage, and only ever travels in a header.

export const session = {
  get token() { return sessionStorage.getItem("token"); },
  holder: null,
  get isAdmin() { return this.holder?.role === "admin"; },
  open(token) { sessionStorage.setItem("token", token); this.holder = null; },
  close() { sessionStorage.removeItem("token"); this.holder = null; },
};

export class ApiError extends Error {
  constructor(status, message) { super(message); this.status = status; }
}

// A tag for paths: path`lines/${number}` escapes what is put in.
export const path = (fixed, ...values) => String.raw(fixed, ...values.map(encodeURIComponent));

export function queryOf(values) {
  const text = new URLSearchParams(Object.entries(values).filter(([, value]) => value)).toString();
  return text && `?${text}`;
}

async function send(method, route, query, signal) {
  const headers = { Authorization: `Bearer ${encodeURI(session.token)}` };
  const response = await fetch(`api/v1/${route}${queryOf(query)}`, { method, headers, signal });
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event("unauthorised"));
  const problem = await response.json().catch(() => ({ error: `the switch answered ${response.status}` }));
  throw new ApiError(response.status, problem.error);
}

export const get = async (route, query = {}) => (await send("GET", route, query)).json();
export const put = (route) => send("PUT", route, {});
export const remove = (route) => send("DELETE", route, {});

export async function download(route, query, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await send("GET", route, query)).blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// Until `signal` aborts, connecting again as needed. Not EventSource, which cannot send a header.
export async function follow(signal, { onState, onEvents }) {
  while (!signal.aborted) {
    try {
      const response = await send("GET", "events", {}, signal);
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
      onState(true);
      for (let rest = "", read; !(read = await reader.read()).done; ) {
        const blocks = (rest + read.value).split("\n\n");
        rest = blocks.pop();
        const found = blocks.map((block) => /^event: (\w+)\ndata: (.*)$/.exec(block)).filter(Boolean);
        if (found.length) onEvents(found.map(([, name, data]) => [name, JSON.parse(data)]));
      }
    } catch (error) {
      if (!signal.aborted && !(error instanceof ApiError || error instanceof TypeError)) throw error;
    }
    if (!signal.aborted) onState(false);
    await new Promise((resume) => setTimeout(resume, 2000));
  }
}
