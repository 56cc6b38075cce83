// Requests to the app. A refusal is thrown as an Error whose message is for the user.

const LOST = "The app does not answer. Start it again, and open its new link. A running session goes on without it.";

export async function call(name, request = {}) {
  const options = {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(request),
    referrerPolicy: "same-origin", // without it, some browsers do not name the origin
  };
  const response = await fetch(`api/${name}`, options).catch(() => null);
  const answer = await response?.json().catch(() => undefined);
  if (answer === undefined) throw new Error(LOST);
  if (!response.ok) throw new Error(answer.error ?? LOST);
  return answer;
}
