const form = document.querySelector("form");

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const body = new URLSearchParams(new FormData(form));
  const answer = await fetch("login", { method: "POST", body }).catch(() => null);
  if (answer?.ok) location.assign("./");
  else form.querySelector("p").textContent = answer ? await answer.text() : "The office does not answer.";
});
