"""A study: enrolment, concealed allocation, sham feedback and blinding."""
