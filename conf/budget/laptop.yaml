# Short schedules that two CPU cores finish in minutes.
name: laptop
