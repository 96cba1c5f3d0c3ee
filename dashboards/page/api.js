// Calls to the monitor. The token, where one is needed, is kept for this tab only.

const PATIENCE_MS = 8000;

export class Refused extends Error {}
export class Unanswered extends Error {}

const unanswered = (cause) => { throw new Unanswered("The monitor did not answer.", { cause }); };

async function call(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(path, { ...options, headers, signal: AbortSignal.timeout(PATIENCE_MS) }).catch(unanswered);
  if (response.status === 401) {
    await askForToken(token ? "That token was refused." : "");
    return call(path, options);
  }
  const body = await response.json().catch(unanswered);
  if (!response.ok) throw new Refused(body.detail);
  return body;
}

export function get(route, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value != null);
  return call(`api/v1/${route}?${new URLSearchParams(given)}`);
}

export function post(route, body = {}) {
  const headers = { "Content-Type": "application/json" };
  return call(`api/v1/${route}`, { method: "POST", headers, body: JSON.stringify(body) });
}

export const whyFailed = (error) =>
  error instanceof Refused ? error.message : "The monitor did not answer. Check whether it was done before you repeat it.";

export async function gainAccess() {
  if (!sessionStorage.getItem("token") && (await call("access")).needs_token) await askForToken("");
}

let asking = null;

function askForToken(problem) {
  const dialog = document.getElementById("access");
  asking ??= new Promise((resolve) => {
    dialog.querySelector(".problem").textContent = problem;
    dialog.onclose = () => {
      const form = dialog.querySelector("form");
      if (form.checkValidity()) sessionStorage.setItem("token", form.token.value.trim());
      form.reset();
      asking = null;
      resolve();
    };
    dialog.showModal();
  });
  return asking;
}
