name: hai
root: null
release: null # 20.07, 21.03, 22.04 or 23.05, where the folder holds several
