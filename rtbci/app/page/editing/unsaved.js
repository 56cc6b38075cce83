// Text that has not been saved. It outlasts a change of file or tab, and a reload.
// A draft is {text, saved, revision}, and its key is KIND/ORIGIN/NAME.

const STORE = "rtbci-unsaved";

function restore() {
  try {
    return new Map(JSON.parse(sessionStorage.getItem(STORE)));
  } catch {
    return new Map();
  }
}

export const unsaved = restore();

export function keep(key, draft) {
  if (draft) unsaved.set(key, draft);
  else unsaved.delete(key);
  try {
    sessionStorage.setItem(STORE, JSON.stringify([...unsaved]));
  } catch {
    // The store is full or barred. The text is still in memory, and leaving still asks first.
  }
}

addEventListener("beforeunload", (event) => unsaved.size && event.preventDefault());
