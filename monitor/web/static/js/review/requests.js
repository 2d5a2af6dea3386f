// Asking the program. A failure becomes an Error whose message a user can read.

export async function ask(path, query = {}, body = null) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`/review/${path}?${new URLSearchParams(query)}`, options ?? {}).catch(() => null);
  if (!response) throw new Error("The program does not answer. Start it again.");
  if (response.status === 401) throw new Error("The session has ended. Load the page again to sign in.");
  const content = await response.json().catch(() => null);
  if (!response.ok || !content) throw new Error(content?.error ?? `The program answered with status ${response.status}.`);
  return content;
}
