// Calls to the server. A failure is an Error with the server's own words.

export async function call(method, path, body) {
  const raw = body instanceof Blob || body === undefined;
  const sent = raw ? { body } : { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  // With keepalive the last edit is saved even as the page closes.
  const reply = await fetch(`api/${path}`, { method, keepalive: path === "draft" && sent.body.length < 20000, ...sent }).catch(() => {
    throw new Error("the workbench does not answer; start it again with: streetroute app");
  });
  const answer = await reply.json().catch(() => ({}));
  if (!reply.ok) throw new Error(answer.detail ?? `the workbench failed with HTTP ${reply.status}; its terminal says why`);
  return answer;
}

// One step of work on the server, such as the preview of the trips. A new start drops what the last would give.
export class Step {
  state = "idle";
  warnings = [];
  #turn = 0;

  constructor(changed) {
    this.changed = changed;
  }

  get busy() {
    return this.state === "waiting" || this.state === "running";
  }

  clear() {
    this.#turn++;
    this.#become({ state: "idle", result: null, error: "", warnings: [] });
  }

  start(path, body) {
    return this.follow(call("POST", path, body));
  }

  // Gives true if it got a result.
  async follow(started) {
    const turn = ++this.#turn;
    if (!this.busy && this.state !== "done") this.#become({ id: null, state: "waiting", progress: "", error: "" });
    try {
      for (let job = await started; turn === this.#turn; job = await call("GET", `jobs/${job.id}`)) {
        if (["id", "state", "progress"].some((key) => job[key] !== this[key])) this.#become(job);
        if (!this.busy) return job.state === "done";
      }
    } catch (error) {
      if (turn === this.#turn) this.#become({ id: null, state: "failed", result: null, error: error.message, warnings: [] });
    }
    return false;
  }

  cancel() {
    return this.id && call("DELETE", `jobs/${this.id}`);
  }

  #become(job) {
    this.changed(Object.assign(this, job));
  }
}
